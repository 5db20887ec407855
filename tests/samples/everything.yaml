# Every key of the scenario file.
version: 1
switches:
  Zürich: {dpid: 0x1f}
  spare:
links:
  - {between: [s1, s2], capacity: 10Mbit, delay: 2ms}
  - {between: [s2, Zürich], capacity: 6.5 Mbit/s}
  - {between: [s1, Zürich], capacity: 800k, parallel: true}
  - {between: [s1, Zürich], parallel: true}
hosts:
  h1: {switch: s1, capacity: 100Mbit, max_rate: 50Mbit, max_weight: 4}
  café: {switch: Zürich, ip: 10.0.0.20}
flows:
  - name: télé
    from: h1
    to: café
    match: {protocol: tcp, port: 5201, source_port: 80}
    utility:
      ladder: [[400kbit, 1], [800kbit, 1.8], [3Mbit, 3.4]]
    min_rate: 100kbit
    max_rate: 2Mbit
    paths: [[s1, s2, Zürich], [s1, Zürich]]
    split: connection
    video: true
  - {name: backup, from: s1, to: s2, utility: {points: [[1Mbit, 1], [3Mbit, 1.5]]}}
  - {name: call, from: h1, to: 10.0.0.20, utility: {sigmoid: {midpoint: 1Mbit, width: 200kbit, worth: 2}}}
  - {name: web, from: h1, to: café, utility: {log: {scale: 2Mbit, up_to: 20Mbit, weight: 3}}}
  - {name: paper, from: h1, to: café, utility: {pieces: [{up_to: 4Mbit, coefficients: [0, 1, 0.25]}]}}
  - name: viewers
    from: h1
    to: 10.0.0.0/8
    each_client: true
    match: {source_port: 443}
    utility: {ladder: [[1Mbit, 1]]}
events:
  - {at: 1s, down: [s1, s2]}
  - {at: 2s, up: [s1, s2]}
  - {at: 3s, link: [h1, s1], capacity: 5Mbit}
  - {at: 4s, start: backup}
  - {at: 5s, stop: backup}
settings:
  algorithm: fast
  interval: 50ms
  paths: 3
  rounding: false
  video_hold: 20s
