"""Distance and direction, and which row of a result a separation belongs to: each rule once."""
