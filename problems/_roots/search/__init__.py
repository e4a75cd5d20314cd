"""From any point to the root nearby, as exact constants with a label. The entry is `finding.find_root`.

It guesses in ball arithmetic, by `many_unknowns` or by `deflation` in the order that `strategy` gives, and
then verifies the guess. `given` and `folds` apply it to the roots that a problem states. `regular`
and `continua` find many roots at once, as `enclosed` ones, where that gives the same labels.
"""
