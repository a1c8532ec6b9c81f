"""Section 4 of Matteson et al. (2011): each year is fitted and tested on the other."""
