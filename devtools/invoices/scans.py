"""What an office scanner, or a phone on a desk, makes of a page."""

from random import Random

from PIL import Image, ImageChops, ImageFilter


def _worn(picture: Image.Image, random: Random) -> Image.Image:
    picture = picture.filter(ImageFilter.GaussianBlur(random.uniform(0.4, 0.9)))
    noise = Image.frombytes("L", picture.size, random.randbytes(picture.width * picture.height))
    return Image.blend(picture, noise.convert(picture.mode), random.uniform(0.05, 0.11))


def scanned(page: Image.Image, random: Random) -> Image.Image:
    skew = random.choice((-1, 1)) * random.uniform(0.3, 1.8)
    return _worn(page.convert("L").rotate(skew, Image.Resampling.BILINEAR, True, fillcolor=255), random)


def photographed(page: Image.Image, random: Random) -> Image.Image:
    """The page on a desk, a little out of square and unevenly lit."""
    width, height = page.size
    corners = []
    for x, y in ((0, 0), (0, 1), (1, 1), (1, 0)):
        for far, side in ((x, width), (y, height)):
            margin = min(width, height) * random.uniform(0.03, 0.09)
            corners.append(side + margin if far else -margin)
    size = (round(width * 1.1), round(height * 1.1))
    photo = page.convert("RGB").transform(
        size, Image.Transform.QUAD, corners, Image.Resampling.BILINEAR, fillcolor=(122, 98, 74)
    )
    levels = [random.randint(175, 255) for _ in range(6)]
    light = Image.frombytes("RGB", (2, 3), bytes(level - warm for level in levels for warm in (0, 4, 16)))
    return _worn(ImageChops.multiply(photo, light.resize(size, Image.Resampling.BILINEAR)), random)
