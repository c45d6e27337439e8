"""What `millfeed evaluate` shows: facts.py has the plain data, words.py the summary, and page.py the page."""
