"""First schedules, from the relaxation's fractions."""
