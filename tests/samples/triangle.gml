Creator "a text editor"
graph [
  node [ id 0 label "Bern" graphics [ x 1.5 y -2 ] ]
  node [ id 1 label "Gen&#232;ve" ]
  # A comment, with a ] in it.
  node [ id 2 label "Chur" Note "hills & [valleys] # none of it syntax" ]
  edge [ source 0 target 1 LinkSpeedRaw 10000000.0 ]
  edge [ source 1 target 2 LinkSpeedRaw 6.0E6 ]
  edge [ source 2 target 0 LinkLabel "2 Mbit/s" ]
]
