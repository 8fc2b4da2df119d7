"""One drawing for both files, against Matplotlib's own way."""

import base64
import io
import xml.etree.ElementTree as ET

import matplotlib
import numpy as np
import pytest
from matplotlib.patches import Circle
from PIL import Image

from psa.figures import style
from psa.figures.drawing import png
from psa.figures.drawing.titles import untitled


@style.styled
def busy():
    figure = style.new_figure("Títle, with gaps", 2.5, "A note")
    axes, (x, y) = figure.subplots(), np.random.default_rng(1).random((2, 200))
    axes.plot(x, y / 2, ".", rasterized=True)
    axes.plot([-1, 2], [0, 1], "o--", lw=3, label="Clipped by the axes")
    axes.fill_between([0, 1], 0.8, 0.9, hatch="//", alpha=0.5)
    axes.bar(0.5, 0.7, 0.4, color="green")[0].set_clip_path(Circle((0.5, 0.5), 0.15, transform=axes.transData))
    axes.set(xlim=(0, 1), ylim=(0, 1), ylabel="Turned\non two lines")
    axes.legend(loc="upper left")
    figure.set_layout_engine("none")
    axes.set_position((0.15, 0.2, 0.8, 0.65))
    return figure


@style.styled
def saved(kind):
    with matplotlib.rc_context({"text.hinting": "no_hinting"}):
        busy().savefig(buffer := io.BytesIO(), format=kind)
    return buffer.getvalue()


@pytest.fixture(scope="module")
def files():
    return style.render_all({"a": busy}, pytest.fail)


def test_the_pixels_are_those_of_savefig(files):
    ours, theirs = (Image.open(io.BytesIO(each)) for each in (files["a.png"], saved("png")))
    assert (ours.size, ours.info["dpi"]) == (theirs.size, theirs.info["dpi"])
    blurred = [np.asarray(each.convert("RGB").reduce(15), float) for each in (ours, theirs)]
    assert np.abs(blurred[0] - blurred[1]).max() < 60  # Letters may be a pixel or two apart.


def test_the_svg_has_the_words_and_the_picture_of_savefig(files):
    def parts(data):
        root = ET.fromstring(data)
        (image,) = root.findall(".//{*}image")
        picture = Image.open(io.BytesIO(base64.b64decode(image.get("{http://www.w3.org/1999/xlink}href")[22:])))
        box = [float(image.get(key)) for key in ("x", "y", "width", "height")]
        return [each.text for each in root.findall(".//{*}text")], box, np.asarray(picture)

    (words, box, picture), expected = parts(files["a.svg"]), parts(saved("svg"))
    assert (words, box) == (expected[0], pytest.approx(expected[1]))
    np.testing.assert_array_equal(picture, expected[2])


def test_the_same_figure_gives_the_same_bytes(files):
    assert style.render_all({"a": busy}, pytest.fail) == files


def test_a_letter_that_no_font_has_is_warned_of_every_time():
    problems = []
    for _ in range(2):
        style.render_all({"a": lambda: style.styled(style.new_figure)("\U0010fffd", 1)}, problems.append)
    assert ["No font" in each.cause for each in problems] == [True, True]


def test_a_png_holds_its_pixels():
    pixels = np.random.default_rng(1).integers(0, 256, (131, 7, 4), np.uint8)
    np.testing.assert_array_equal(Image.open(io.BytesIO(png.encode(pixels, 72))), pixels[..., :3])


def test_the_title_is_cut_off_and_the_rest_is_kept():
    @style.styled
    def titled():
        figure = style.new_figure("A title that is long enough to take two lines " * 2, 2)
        figure.subplots().set_title("A panel")
        return figure

    files = style.render_all({"a": titled}, pytest.fail)
    picture, drawing = untitled(files["a.png"], files["a.svg"])
    whole, rest = (np.asarray(Image.open(io.BytesIO(each))) for each in (files["a.png"], picture))
    np.testing.assert_array_equal(rest, whole[-len(rest) :])
    assert (rest[0] == 255).all()  # The cut runs through no letter.
    assert (whole[: -len(rest)] < 255).any()
    root = ET.fromstring(drawing)
    assert b"A title" in files["a.svg"]
    assert ("A title" in "".join(root.itertext()), "A panel" in "".join(root.itertext())) == (False, True)
    box = [float(each) for each in root.get("viewBox").split()]
    assert box == pytest.approx([0, 144 - len(rest) * 72 / 300, 504, len(rest) * 72 / 300], abs=0.01)


def test_another_program_s_files_are_left_whole():
    assert untitled(saved("png"), b"<svg/>") == (saved("png"), b"<svg/>")
