"""The summary on the terminal, and `report.html`."""
