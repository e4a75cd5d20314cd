"""What all verbs share: a result and its views, the columns that name cells, sentences and plots."""
