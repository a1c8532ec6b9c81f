"""What each section of report.html shows. `report_content.py` puts them in order."""
