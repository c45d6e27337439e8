"""MineLib's precedence (.prec) and scheduling (.pcpsp) files."""
