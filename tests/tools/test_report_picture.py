from PIL import Image

from tools import report_picture


def test_the_picture_of_the_report_is_up_to_date():
    with Image.open(report_picture.PICTURE) as picture:
        assert picture.info["Description"] == report_picture.first_screen(report_picture.sample_page())
