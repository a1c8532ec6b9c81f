"""The empirical analysis of Matteson et al. (2011), section 4: each year is fitted and tested on the other."""
