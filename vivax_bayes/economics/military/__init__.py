"""The military strategies of Kim et al. 2018."""
