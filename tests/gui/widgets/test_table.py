from metdesk.gui.widgets.table import Column, DataTable


def test_long_text_is_cut_rather_than_push_a_number_out_of_sight(qtbot):
    table = DataTable()
    qtbot.addWidget(table)
    columns = [Column("places", "Places"), Column("gust", "Gust")]
    table.show_records(columns, [{"places": "Harbour, Cape, Open Sea, Lighthouse, Airfield", "gust": 27.5}])
    table.resize(700, 200)
    table.show()
    whole, number = table.columnWidth(0), table.columnWidth(1)
    table.resize(whole, 200)
    assert (table.columnWidth(0), table.columnWidth(1)) == (table.viewport().width() - number, number)
    table.resize(700, 200)
    assert table.columnWidth(0) == whole
