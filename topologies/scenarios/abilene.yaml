# Abilene, the Internet2 backbone of 2005, with its 10 Gbit/s links scaled down to 10 Mbit/s.
# The map is the Internet Topology Zoo's (Knight and others, 2011). The flows are made up: most of them
# cross between the coasts, where two links carry everything.
version: 1
links:
  - {between: [s1, s2], capacity: 10Mbit}
  - {between: [s1, s3], capacity: 10Mbit}
  - {between: [s2, s11], capacity: 10Mbit}
  - {between: [s3, s10], capacity: 10Mbit}
  - {between: [s4, s5], capacity: 10Mbit}
  - {between: [s4, s7], capacity: 10Mbit}
  - {between: [s5, s6], capacity: 10Mbit}
  - {between: [s5, s7], capacity: 10Mbit}
  - {between: [s6, s9], capacity: 10Mbit}
  - {between: [s7, s8], capacity: 10Mbit}
  - {between: [s8, s9], capacity: 10Mbit}
  - {between: [s8, s11], capacity: 10Mbit}
  - {between: [s9, s10], capacity: 10Mbit}
  - {between: [s10, s11], capacity: 10Mbit}
hosts:
  h1: {switch: s1}  # New York
  h2: {switch: s2}  # Chicago
  h3: {switch: s3}  # Washington
  h4: {switch: s4}  # Seattle
  h5: {switch: s5}  # Sunnyvale
  h6: {switch: s6}  # Los Angeles
  h7: {switch: s7}  # Denver
  h8: {switch: s8}  # Kansas City
  h9: {switch: s9}  # Houston
  h10: {switch: s10}  # Atlanta
  h11: {switch: s11}  # Indianapolis
flows:
  - name: tv1
    from: h5
    to: h1
    match: {protocol: tcp, port: 5201}
    utility: &tv {ladder: [[1Mbit, 2.4], [2.5Mbit, 4.5], [5Mbit, 6.6], [8Mbit, 8]]}
  - name: laptop1
    from: h4
    to: h2
    match: {protocol: tcp, port: 5202}
    utility: &laptop {ladder: [[800kbit, 1.6], [2Mbit, 3.1], [4Mbit, 4.4]]}
  - name: phone1
    from: h6
    to: h3
    match: {protocol: tcp, port: 5203}
    utility: &phone {ladder: [[400kbit, 1], [800kbit, 1.7], [1.5Mbit, 2.4]]}
  - name: backup1
    from: h7
    to: h10
    match: {protocol: tcp, port: 5204}
    utility: &backup {points: [[1Mbit, 1], [3Mbit, 1.8], [8Mbit, 2.6]]}
  - name: tv2
    from: h1
    to: h6
    match: {protocol: tcp, port: 5205}
    utility: *tv
  - name: laptop2
    from: h3
    to: h4
    match: {protocol: tcp, port: 5206}
    utility: *laptop
  - name: phone2
    from: h2
    to: h5
    match: {protocol: tcp, port: 5207}
    utility: *phone
  - name: backup2
    from: h10
    to: h7
    match: {protocol: tcp, port: 5208}
    utility: *backup
  - name: tv3
    from: h4
    to: h11
    match: {protocol: tcp, port: 5209}
    utility: *tv
  - name: laptop3
    from: h5
    to: h10
    match: {protocol: tcp, port: 5210}
    utility: *laptop
  - name: phone3
    from: h9
    to: h2
    match: {protocol: tcp, port: 5211}
    utility: *phone
  - name: backup3
    from: h8
    to: h1
    match: {protocol: tcp, port: 5212}
    utility: *backup
  - name: tv4
    from: h11
    to: h6
    match: {protocol: tcp, port: 5213}
    utility: *tv
  - name: laptop4
    from: h1
    to: h9
    match: {protocol: tcp, port: 5214}
    utility: *laptop
  - name: phone4
    from: h3
    to: h8
    match: {protocol: tcp, port: 5215}
    utility: *phone
  - name: backup4
    from: h2
    to: h4
    match: {protocol: tcp, port: 5216}
    utility: *backup
  - name: tv5
    from: h6
    to: h8
    match: {protocol: tcp, port: 5217}
    utility: *tv
  - name: laptop5
    from: h7
    to: h3
    match: {protocol: tcp, port: 5218}
    utility: *laptop
  - name: phone5
    from: h10
    to: h5
    match: {protocol: tcp, port: 5219}
    utility: *phone
  - name: backup5
    from: h9
    to: h4
    match: {protocol: tcp, port: 5220}
    utility: *backup
