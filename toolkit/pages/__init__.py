"""Reports as text, Markdown or HTML, and the look of plots. It imports only `toolkit`."""
