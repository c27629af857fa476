"""The parts of a report, and the tables that they share with the terminal and the workbook."""
