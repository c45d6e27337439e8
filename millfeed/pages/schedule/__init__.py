"""A checked schedule, as a planner takes it away: the summary, the page and the workbook.

facts  the summary as plain data, which is also its JSON. Every table and chart is drawn from it
life   the periods from the first to the last in which anything is dug or fed
frame  the axes on which blocks are drawn and benches are named
"""
