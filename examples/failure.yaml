# Three viewers and a backup on two paths, through every kind of event:
#   ryu-num simulate examples/failure.yaml --plot failure.png
links:
  - {between: [s1, s2], capacity: 10Mbit}
  - {between: [s2, s4], capacity: 10Mbit}
  - {between: [s1, s3], capacity: 6Mbit}
  - {between: [s3, s4], capacity: 6Mbit}
hosts:
  server: {switch: s1}
  home: {switch: s4}
flows:
  - name: tv
    from: server
    to: home
    match: {protocol: tcp, port: 5201}
    utility: {ladder: [[1.5Mbit, 3], [3Mbit, 5], [8Mbit, 8]]}
  - name: tablet
    from: server
    to: home
    match: {protocol: tcp, port: 5202}
    utility: {ladder: [[800kbit, 2], [2.5Mbit, 3.2]]}
  - name: latecomer
    from: server
    to: home
    match: {protocol: tcp, port: 5203}
    utility: {ladder: [[1Mbit, 2], [4Mbit, 4.5]]}
  - name: backup
    from: server
    to: home
    match: {protocol: tcp, port: 5204}
    utility: {points: [[1Mbit, 0.4], [8Mbit, 1.8]]}
events:
  - {at: 10s, start: latecomer}
  - {at: 20s, down: [s1, s2]}
  - {at: 30s, up: [s1, s2]}
  - {at: 40s, link: [s3, s4], capacity: 2Mbit}
  - {at: 50s, stop: tv}
