# Two disjoint paths, of 10 and 6 Mbit/s, from two servers to two homes.
#
#   h1        s2        h3     The television's top rung fits neither path alone, so its one TCP
#     \  10 /    \ 10  /       connection uses both. When s1-s2 fails, the backup gives way, the
#      s1            s4        television steps down, and the tablet and the call keep their rates.
#     /   6 \    / 6   \
#   h2        s3        h4
version: 1
links:
  - {between: [s1, s2], capacity: 10Mbit}
  - {between: [s2, s4], capacity: 10Mbit}
  - {between: [s1, s3], capacity: 6Mbit}
  - {between: [s3, s4], capacity: 6Mbit}
hosts:
  h1: {switch: s1}
  h2: {switch: s1}
  h3: {switch: s4}
  h4: {switch: s4}
flows:
  - name: tv
    from: h1
    to: h3
    match: {protocol: tcp, port: 5201}
    utility: {ladder: [[1.5Mbit, 3], [3Mbit, 5], [6Mbit, 7], [10.5Mbit, 9.5]]}
  - name: tablet
    from: h1
    to: h4
    match: {protocol: tcp, port: 5202}
    utility: {ladder: [[400kbit, 1], [800kbit, 1.8], [1.5Mbit, 2.7]]}
  - name: call
    from: h2
    to: h3
    match: {protocol: tcp, port: 5203}
    utility: {ladder: [[500kbit, 3]]}
  - name: backup
    from: h2
    to: h4
    match: {protocol: tcp, port: 5204}
    utility: {points: [[1Mbit, 0.4], [8Mbit, 1.8]]}
