"""Screenshots for the tests to code, drawn with Pillow's own font or any other."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont

WORDS = (
    "the of a to in block picture sample kernel stream error value size mode level filter table file frame with from "
    "quality width height return import while Open Save Cancel Options Window Help residual transform chroma vector"
).split()
INKS = (220, 220, 220), (120, 220, 120), (250, 200, 90), (110, 170, 250), (240, 110, 110)


def _font(size, path):
    return ImageFont.truetype(path, size) if path else ImageFont.load_default(size)


def _words(random, count):
    return " ".join(random.choice(WORDS, count))


def terminal(width, height, size=13, font=None, seed=0):
    """Coloured words in cells of one width."""
    image, random = Image.new("RGB", (width, height), (24, 26, 32)), np.random.default_rng(seed)
    draw, face, cell = ImageDraw.Draw(image), _font(size, font), round(0.62 * size)
    for y in range(2, height, size + 4):
        x, end = 3, random.integers(width // 2, width)
        while x < end:
            word = str(random.integers(10**5)) if random.random() < 0.2 else _words(random, 1)
            ink = INKS[random.integers(len(INKS)) * (random.random() < 0.4)]
            for letter in word + " ":
                draw.text((x, y), letter, ink, face)
                x += cell
    return image


def table(width, height, size=12, font=None, seed=0):
    """A spreadsheet with striped rows."""
    image, random = Image.new("RGB", (width, height), "white"), np.random.default_rng(seed)
    draw, face, across, down = ImageDraw.Draw(image), _font(size, font), 7 * size + 1, size + 9
    for row, y in enumerate(range(0, height, down)):
        for column, x in enumerate(range(0, width, across)):
            paper = (40, 90, 160) if row == 0 else (234, 240, 250) if row % 2 else "white"
            draw.rectangle((x, y, x + across, y + down), paper, (190, 190, 190))
            value = random.normal(500, 900)
            text = _words(random, 1) if row == 0 or column % 4 == 0 else f"{value:,.2f}"
            ink = "white" if row == 0 else (200, 0, 0) if text[0] == "-" else "black"
            draw.text((x + across - 5, y + 4), text, ink, face, "ra")
    return image


def dialogs(width, height, size=14, font=None, seed=0):
    """Windows with text and buttons, over a gradient."""
    shades = np.linspace((20, 60, 110), (90, 150, 190), height)[:, None].repeat(width, 1)
    image, random = Image.fromarray(shades.astype(np.uint8)), np.random.default_rng(seed)
    draw, face, line = ImageDraw.Draw(image), _font(size, font), size + 7
    for _ in range(max(width * height // (300 * size**2), 1)):
        x, y = random.integers(-size, max(width - 18 * size, 1)), random.integers(max(height - 7 * line, 1))
        draw.rounded_rectangle((x, y, x + 26 * size, y + 9 * line), 7, (242, 241, 240), (90, 90, 90))
        draw.rectangle((x + 1, y + 5, x + 26 * size - 1, y + line + 6), (60, 64, 72))
        draw.text((x + 9, y + 7), _words(random, 2).title(), "white", face)
        for top in range(y + 2 * line, y + 7 * line, line):
            draw.ellipse((x + 9, top + 3, x + 6 + size, top + size), INKS[random.integers(len(INKS))], "grey")
            draw.text((x + 14 + size + random.random(), top), _words(random, 5), (30, 30, 30), face)
        for left in range(x + 10 * size, x + 24 * size, 8 * size):
            draw.rounded_rectangle((left, y + 7 * line + 6, left + 7 * size, y + 9 * line - 8), 4, (50, 120, 220))
            draw.text((left + 7 * size // 2, y + 8 * line), _words(random, 1), "white", face, "mm")
    return image


def with_mosaic(image, side=32):
    """Small squares of four colours, in the top left corner: chroma that only a palette codes well."""
    choices = np.random.default_rng(0).integers(0, 4, (side // 2, side // 2)).repeat(2, 0).repeat(2, 1)
    image.paste(Image.fromarray(np.uint8([(200, 60, 60), (40, 150, 40), (80, 90, 250), (131, 104, 7)])[choices]))
    return image
