"""MineLib's own formats: problems (.pcpsp, .cpit), precedences (.prec) and solutions (.sol)."""
