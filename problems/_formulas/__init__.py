"""Formulas: how they are made, and what their values are.

expression, functions             the normal form, and the table of functions
constants/                        formulas without variables, and which of them are 0
calls, choices, complex_numbers   formulas with functions, with branches, and with complex values
evaluation                        the evaluator, over any arithmetic
values, series, growth            what it gives: exact values, Taylor series, and degrees
derivatives, lifting              formulas from other formulas
removable/                        the same, for removable singularities
parsing/                          formulas from the tree of a text
"""
