# A fat-tree with k = 4. s1 to s4 are the core. Each pod has two aggregation switches (s5 to s12) and two
# edge switches (s13 to s20), with two hosts on each. Every flow leaves its pod, and has four shortest paths.
version: 1
links:
  # Pod 1
  - {between: [s1, s5], capacity: 5Mbit}
  - {between: [s2, s5], capacity: 5Mbit}
  - {between: [s5, s13], capacity: 5Mbit}
  - {between: [s5, s14], capacity: 5Mbit}
  - {between: [s3, s6], capacity: 5Mbit}
  - {between: [s4, s6], capacity: 5Mbit}
  - {between: [s6, s13], capacity: 5Mbit}
  - {between: [s6, s14], capacity: 5Mbit}
  # Pod 2
  - {between: [s1, s7], capacity: 5Mbit}
  - {between: [s2, s7], capacity: 5Mbit}
  - {between: [s7, s15], capacity: 5Mbit}
  - {between: [s7, s16], capacity: 5Mbit}
  - {between: [s3, s8], capacity: 5Mbit}
  - {between: [s4, s8], capacity: 5Mbit}
  - {between: [s8, s15], capacity: 5Mbit}
  - {between: [s8, s16], capacity: 5Mbit}
  # Pod 3
  - {between: [s1, s9], capacity: 5Mbit}
  - {between: [s2, s9], capacity: 5Mbit}
  - {between: [s9, s17], capacity: 5Mbit}
  - {between: [s9, s18], capacity: 5Mbit}
  - {between: [s3, s10], capacity: 5Mbit}
  - {between: [s4, s10], capacity: 5Mbit}
  - {between: [s10, s17], capacity: 5Mbit}
  - {between: [s10, s18], capacity: 5Mbit}
  # Pod 4
  - {between: [s1, s11], capacity: 5Mbit}
  - {between: [s2, s11], capacity: 5Mbit}
  - {between: [s11, s19], capacity: 5Mbit}
  - {between: [s11, s20], capacity: 5Mbit}
  - {between: [s3, s12], capacity: 5Mbit}
  - {between: [s4, s12], capacity: 5Mbit}
  - {between: [s12, s19], capacity: 5Mbit}
  - {between: [s12, s20], capacity: 5Mbit}
hosts:
  h1: {switch: s13}
  h2: {switch: s13}
  h3: {switch: s14}
  h4: {switch: s14}
  h5: {switch: s15}
  h6: {switch: s15}
  h7: {switch: s16}
  h8: {switch: s16}
  h9: {switch: s17}
  h10: {switch: s17}
  h11: {switch: s18}
  h12: {switch: s18}
  h13: {switch: s19}
  h14: {switch: s19}
  h15: {switch: s20}
  h16: {switch: s20}
flows:
  - name: tv1
    from: h1
    to: h9
    match: {protocol: tcp, port: 5201}
    utility: &tv {ladder: [[1Mbit, 2.4], [2.5Mbit, 4.5], [5Mbit, 6.6], [8Mbit, 8]]}
  - name: laptop1
    from: h2
    to: h13
    match: {protocol: tcp, port: 5202}
    utility: &laptop {ladder: [[800kbit, 1.6], [2Mbit, 3.1], [4Mbit, 4.4]]}
  - name: phone1
    from: h1
    to: h5
    match: {protocol: tcp, port: 5203}
    utility: &phone {ladder: [[400kbit, 1], [800kbit, 1.7], [1.5Mbit, 2.4]]}
  - name: backup1
    from: h2
    to: h11
    match: {protocol: tcp, port: 5204}
    utility: &backup {points: [[1Mbit, 1], [3Mbit, 1.8], [8Mbit, 2.6]]}
  - name: tv2
    from: h3
    to: h10
    match: {protocol: tcp, port: 5205}
    utility: *tv
  - name: laptop2
    from: h4
    to: h14
    match: {protocol: tcp, port: 5206}
    utility: *laptop
  - name: phone2
    from: h5
    to: h9
    match: {protocol: tcp, port: 5207}
    utility: *phone
  - name: backup2
    from: h6
    to: h15
    match: {protocol: tcp, port: 5208}
    utility: *backup
  - name: tv3
    from: h7
    to: h10
    match: {protocol: tcp, port: 5209}
    utility: *tv
  - name: laptop3
    from: h8
    to: h1
    match: {protocol: tcp, port: 5210}
    utility: *laptop
  - name: phone3
    from: h13
    to: h3
    match: {protocol: tcp, port: 5211}
    utility: *phone
  - name: backup3
    from: h14
    to: h9
    match: {protocol: tcp, port: 5212}
    utility: *backup
