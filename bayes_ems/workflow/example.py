"""The run that the demo and the app offer as an example, for the synthetic export."""

EXPORT, ROSTER = "synthetic_export.csv", "synthetic_roster.csv"
SETTINGS = {
    "title": "Example service (synthetic calls)",
    "tz": "America/Toronto",
    "standards": ("1: 80% in 10", "2: 90% in 17"),
    "shifts": (8, 12),
    "starts": (6, 8, 10, 14, 18, 20, 22),
    "weekly": True,
    "crew": 2,
}
