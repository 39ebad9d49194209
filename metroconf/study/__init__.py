"""The xarray study, its column roles, model formulas and the views that methods take."""
