"""The physics of one column of air: its balance, its energy and its exchange with the sea."""
