Minimize
 cost: x + y + 2 z
Subject To
 demand: x + y + z >= 2
 mix: x - y <= 1
Bounds
 x <= 4
 y <= 4
 z <= 4
End
