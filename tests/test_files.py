import codecs

import pandas as pd

from vivax_bayes._files import write_csv


def test_only_a_csv_file_that_excel_would_garble_gets_a_byte_order_mark(tmp_path):
    path = tmp_path / "a.csv"
    korean = pd.DataFrame({"location": ["경기 파주시"], "value": [1]})
    write_csv(path, korean)
    assert path.read_bytes() == codecs.BOM_UTF8 + "location,value\n경기 파주시,1\n".encode()
    assert pd.read_csv(path).equals(korean)
    write_csv(path, korean, for_hub=True)
    assert path.read_bytes() == "location,value\n경기 파주시,1\n".encode()
    write_csv(path, korean.assign(location="Paju"))
    assert path.read_bytes() == b"location,value\nPaju,1\n"
