"""Problems in the forms that users bring: SciPy's, pymoo's and pygmo's."""
