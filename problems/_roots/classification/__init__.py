"""What kind of root it is. The entry is `kind.classify`.

The rank and the null vectors come from `null_spaces`, on balls, and `exactly` confirms what those took for 0.
The `multiplicity` is the dimension of the `dual_space` of the equations that `reduction` leaves.
"""
