"""One regressor, trained over all groups, ages and origins of a panel."""
