"""The sequences of the common test conditions, of JVET (for VVC) and of JCT-VC (for HEVC), and their classes."""

import re

JVET = {
    "A1": ("Tango2", "FoodMarket4", "Campfire"),
    "A2": ("CatRobot", "DaylightRoad2", "ParkRunning3"),
    "B": ("MarketPlace", "RitualDance", "Cactus", "BasketballDrive", "BQTerrace"),
    "C": ("BasketballDrill", "BQMall", "PartyScene", "RaceHorses"),
    "D": ("BasketballPass", "BQSquare", "BlowingBubbles", "RaceHorses"),
    "E": ("FourPeople", "Johnny", "KristenAndSara"),
    "F": ("BasketballDrillText", "ArenaOfValor", "SlideEditing", "SlideShow"),
}
JCT_VC_ONLY = {
    "A": ("Traffic", "PeopleOnStreet", "Nebuta", "SteamLocomotive"),
    "B": ("Kimono", "ParkScene"),
    "F": ("ChinaSpeed",),
}
OUTSIDE_OVERALL = ("D", "F")  # JVET reports these two below its overall mean, which leaves them out
CLASS_D_WIDTH = 416  # RaceHorses is in class C and, at this width, in class D

_SEQUENCES = {
    name.lower(): (letter, name) for table in (JVET, JCT_VC_ONLY) for letter, names in table.items() for name in names
}
_SPELLINGS = {
    "kimono1": "kimono",
    "nebutafestival": "nebuta",
    "steamlocomotivetrain": "steamlocomotive",
    "catrobot1": "catrobot",
    "campfireparty": "campfire",
    "racehorsesc": "racehorses",
    "racehorsesd": "racehorses",
}
_TITLE = re.compile(r"(?:(?:class[_ -]?)?[a-f][12]?[_ -])?([^_.\- ]*)")  # as in ClassB_Cactus_1920x1080_50.yuv


def sequence_of(file_name: str, width: int) -> tuple[str, str]:
    """The class and the sequence's name, or two empty strings."""
    title = _TITLE.findall(file_name.lower())[0]
    letter, name = _SEQUENCES.get(_SPELLINGS.get(title, title), ("", ""))
    return ("D" if width <= CLASS_D_WIDTH else "C") if name == "RaceHorses" else letter, name
