"""Tables that are easily misread get the right value, or one message that points the right way."""

import csv
import io
from datetime import datetime

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from openpyxl import Workbook, load_workbook
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

import batchshop
from batchshop import InputError, Instance, Job, Stage

ONE_OVEN = {"machines": 1, "batch_size": 1}


@pytest.fixture
def read(tmp_path):
    def read(*lines, **options):
        (tmp_path / "lots.csv").write_text("\n".join(lines), encoding="utf-8")
        return batchshop.read(tmp_path / "lots.csv", **ONE_OVEN | options)

    return read


@pytest.fixture
def read_shop(tmp_path):
    def read_shop(**sheets):
        for kind, text in sheets.items():
            (tmp_path / f"{kind}.csv").write_text(text, encoding="utf-8")
        return batchshop.read(tmp_path)

    return read_shop


@pytest.mark.parametrize(
    ("title", "hours"),
    [
        *((title, 48) for title in ("Days until due", "Days", "DueDays", "Termin (Tage)")),
        ("Due (weeks)", 336),
        ("Minutes to go", 2 / 60),
        ("Second deadline", 2),
        ("min due", 2),
    ],
)
def test_a_titles_unit_counts_wherever_it_stands(read, title, hours):
    instance = read(f"job,{title},Duration (h)", "A,2,20", columns={"due": title})
    assert (instance.jobs[0].due, instance.families["all"]) == (hours, (20,))


@pytest.mark.parametrize("unit", ["months", "shifts", "working days"])
def test_a_unit_without_a_fixed_length_is_not_converted(read, unit):
    with pytest.raises(InputError, match=f"is in {unit} but column 'p1 .h.' is in hours"):
        read(f"job,due ({unit}),p1 (h)", "A,2,20")


@pytest.mark.parametrize(
    "lines",
    [
        ("job,Weight,p1", "A,600,8", "B,700,8"),
        ("job,Weight (t),p1", "A,600,8", "B,700,8"),
        ("job,Weight,p1", ",kg,h", "A,600,8", "B,700,8"),
        ("job,Weight,p1", "A,600 kg,8", "B,700kg,8"),
        ("job,Net weight,p1", "A,600,8", "B,700,8"),
    ],
)
def test_a_mass_is_pointed_to_the_size_and_the_hint_works(read, caplog, lines):
    title = lines[0].split(",")[1]
    read(*lines, batch_size=1000)
    assert f"size={title}" in caplog.text
    assert "weight=" not in caplog.text
    jobs = read(*lines, batch_size=1000, columns={"size": title}).jobs
    assert [(job.size, job.weight) for job in jobs] == [(600, 1), (700, 1)]


def test_small_weights_are_doubted_only_if_they_would_fill_the_batches(read, caplog):
    lines = ("job,weight,p1", "A,4,8", "B,7,8", "C,3,8")
    read(*lines, batch_size=2)
    read(*lines, batch_size=12, columns={"weight": "weight"})
    assert "mass" not in caplog.text
    read(*lines, batch_size=12)
    assert "If it is a mass" in caplog.text


@pytest.mark.parametrize(
    ("title", "cell", "hint"),
    [
        ("Ship to", "Lyon", None),
        ("Load date", "2026-03-02", None),
        ("Total time", "7", None),
        ("Order date", "2026-03-02", "release="),
        ("Lead time", "7", "due="),
        ("Hold time", "7", "p2="),
    ],
)
def test_a_hint_suits_the_columns_cells(read, caplog, title, cell, hint):
    read(f"job,{title},p1", f"A,{cell},8")
    assert f"--column '{hint}" in caplog.text if hint else "--column" not in caplog.text


def test_the_hint_for_words_of_priority_puts_the_urgent_first(read):
    with pytest.raises(InputError, match="--weights Critical=4,Rush=3,Normal=2,Low=1"):
        read("priority,p1", "Low,1", "Normal,1", "Rush,1", "Critical,1")


@pytest.mark.parametrize(
    ("cell", "hours"),
    [("20260315", 18), ("15032026", 18), ("202603151430", 32.5), ("20260315T143000", 32.5)],
)
def test_a_date_may_be_all_digits(read, cell, hours):
    instance = read("job,due,p1 (h)", f"A,{cell},1", start="2026-03-14 06:00")
    assert instance.jobs[0].due == hours


def test_digits_are_dates_only_if_their_column_agrees(read, caplog):
    assert read("due,p1", "20260315,1", "19875444,1", "21345678,1").jobs[0].due == 20260315
    with pytest.raises(InputError, match="row 4, column 'due': 20260231 is no date"):
        read("due,p1 (h)", "20260315,1", "20260316,1", "20260231,1", start="2026-03-14")
    read("due,p1 (h)", "260315,1", start="2026-03-14")
    assert "like a date that lost its format" in caplog.text


@pytest.mark.parametrize(
    ("title", "cell", "due"),
    [
        ("Lead time (days)", "2", 24),
        ("Turnaround", "48", 24),
        ("Due", "2 days", 24),
        ("Days left", "2", 48),
    ],
)
def test_a_due_date_may_be_a_length_of_time(read, title, cell, due):
    lines = (f"job,release,{title},p1 (h)", f"A,2026-03-01 06:00,{cell},1")
    assert read(*lines, columns={"due": title}, start="2026-03-02 06:00").jobs[0].due == due


def test_a_lead_time_counts_from_a_numbered_release_too(read):
    assert read("release,lead time,p1", "5,3,1", columns={"due": "lead time"}).jobs[0].due == 8


@pytest.mark.parametrize("times", ["0,0", "-,0", "0,"])
def test_an_order_with_no_work_is_left_out_aloud(read, caplog, times):
    shop = {"machines": [1, 1], "batch_size": [9, 9], "columns": {"size": "qty"}}
    instance = read("lot,recipe,qty,p1,p2,owner", f"A,ox,0,{times},Kim", "B,ox,3,1,2,Lee", **shop)
    assert (instance.jobs, instance.families) == ((Job("B", "ox", size=3),), {"ox": (1, 2)})
    assert instance.own_columns == {"owner": ("Lee",)}
    assert "no work to do are left out: row 2 ('A')" in caplog.text
    with pytest.raises(InputError, match="no job has any work"):
        read("lot,qty,p1,p2", f"A,1,{times}", **shop)


def test_a_job_without_a_family_shares_no_batch(read):
    instance = read("lot,recipe,p1", "A,ox,2", "B,,2", "C,,2", "D,ox,2", batch_size=4)
    assert batchshop.solve(instance, "fifo").makespan == 6


@pytest.mark.parametrize("above", [(), ("Woche 10", "")])
@pytest.mark.parametrize("separator", ",;\t")
def test_a_header_of_unknown_titles_is_listed(read, above, separator):
    lines = (line.replace(",", separator) for line in ("Los,Stahl,Haltezeit", "A,C45,3"))
    with pytest.raises(InputError, match="no column for p1 among 'Los', 'Stahl', 'Haltezeit'"):
        read(*above, *lines)


@pytest.mark.parametrize("slip", ["tbd", "03/27/2026 06:00", "2026-03-01 06:00Z"])
def test_one_bad_cell_is_one_fault(read, slip):
    lines = ["job,release,due,p1 (h),size,on"]
    lines += [f"J{n},2{n}/03/2026 06:00,29/03/2026 06:00,{n},{n},P{n % 2}" for n in range(1, 5)]
    options = {"machines": 2, "batch_size": 9, "columns": {"size": "size", "machines": "on"}}
    for row in range(1, 5):
        for column in range(1, 5):
            cells = list(csv.reader(lines))
            cells[row][column] = slip
            with pytest.raises(InputError, match=rf"^[^\n]*: row {row + 1}, column [^\n]*$"):
                read(*map(",".join, cells), **options)


def test_one_cause_in_many_rows_is_said_once(read):
    with pytest.raises(InputError, match=r"^[^\n]*--time-unit.*likewise in rows 3, 4, .* 79 more$"):
        read("job,p1", *(f"J{number},45 min" for number in range(100)))


OVEN = {"machines": "machine,stage,batch_size\nK,fire,1", "jobs": "job,p1\nA,1"}


@pytest.mark.parametrize(
    ("span", "down"),
    [
        ("2026-03-02,2026-03-02", (24, 48)),
        ("2026-03-02 14:00,2026-03-02", (38, 48)),
        ("2026-03-02,2026-03-04", (24, 72)),
        ("2026-03-29,2026-03-29", (672, 695)),
    ],
)
def test_the_same_date_twice_is_that_whole_day(read_shop, span, down):
    settings = "time_unit,hours\nstart,2026-03-01\ntime_zone,Europe/Berlin"
    instance = read_shop(**OVEN, settings=settings, downtime=f"machine,from,to\nK,{span}")
    assert instance.stages[0].fleet[0].down == (down,)


LINE = {
    "machines": "machine,stage,batch_size\nW,wash,1\nO,oven,1\nP,oven,1",
    "families": "family,stage,time,machine\nA,wash,1,\nA,oven,4,\nB,oven,1,\nB,wash,2,\nB,,3,P",
}


def test_a_blank_time_beside_others_skips_its_stage_with_a_notice(read_shop, caplog):
    instance = read_shop(**LINE, jobs="job,family,p1,p2\na,A,1.5,\nb,A,1.5,-")
    assert [job.times for job in instance.jobs] == [(1.5, None), (1.5, None)]
    assert "skips a stage where its time is blank, 0 or -: row 2" in caplog.text


def test_rows_of_families_in_another_order_than_the_line_are_pointed_out(read_shop, caplog):
    read_shop(**LINE, jobs="job,family\na,A\nb,B")
    assert "rows of 'B' (oven, wash) are in another order" in caplog.text


def test_a_parquet_page_that_fails_its_checksum_is_refused(tmp_path):
    file, table = io.BytesIO(), pa.table({"p1": [7.25] * 9})
    plain = {"compression": None, "use_dictionary": False, "write_statistics": False}
    pq.write_table(table, file, write_page_checksum=True, **plain)
    seven, nine = (pa.array([value]).buffers()[1].to_pybytes() for value in (7.25, 9.25))
    (tmp_path / "lots.parquet").write_bytes(file.getvalue().replace(seven, nine, 1))
    with pytest.raises(InputError, match="damaged"):
        batchshop.read(tmp_path / "lots.parquet", **ONE_OVEN)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_the_two_half_past_twos_of_a_clock_change_stay_apart(tmp_path, order, zone):
    moments = pd.to_datetime(["2026-10-25 00:30Z", "2026-10-25 01:30Z"]).tz_convert("Europe/Berlin")
    pd.DataFrame({"release": moments[::order], "p1 (h)": 1}).to_parquet(tmp_path / "lots.parquet")
    instance = batchshop.read(tmp_path / "lots.parquet", time_zone=zone, **ONE_OVEN)
    assert [job.release for job in instance.jobs] == [0, 1][::order]


@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH])
@pytest.mark.parametrize("shown_as", ["h:mm", "h:mm:ss", "hh:mm:ss", "h:mm AM/PM", "[h]:mm"])
def test_24_00_is_read_whichever_year_a_workbook_counts_from(tmp_path, epoch, shown_as):
    book = Workbook()
    book.epoch = epoch
    book.active.append(["due date", "due time", "p1 (h)"])
    book.active.append([datetime(2026, 3, 2), 1, 1.25])
    book.active["B2"].number_format = book.active["C2"].number_format = shown_as
    book.save(tmp_path / "lots.xlsx")
    instance = batchshop.read(tmp_path / "lots.xlsx", start="2026-03-02 06:00", **ONE_OVEN)
    assert (instance.jobs[0].due, instance.families["all"]) == (18, (30,))


def test_a_cell_too_long_for_a_workbook_is_cut_aloud(tmp_path, caplog):
    instance = Instance([Stage(1, 1)], {"x": [1]}, [Job("a", "x")])
    instance.own_columns = {"note": ("n" * 40_000,)}
    batchshop.write(batchshop.solve(instance, "fifo"), tmp_path / "plan.xlsx")
    assert "longer text is cut: sheet 'jobs'" in caplog.text
    assert "n" * 32_766 + "…" in [
        cell.value for row in load_workbook(tmp_path / "plan.xlsx")["jobs"] for cell in row
    ]


def test_a_column_of_due_dates_may_hold_some_lead_times(read):
    rows = ["A,2026-03-02 06:00,2026-03-03 06:00,1", "B,2026-03-04 06:00,3 days,1"]
    instance = read("job,release,due,p1", *rows, time_unit="hours")
    assert [job.due for job in instance.jobs] == [24, 48 + 72]


def test_a_mistyped_date_of_digits_is_no_number_of_hours(read_shop):
    with pytest.raises(InputError, match="20260230 is no date"):
        read_shop(
            jobs="job,p1,due\nA,1,20260303\nB,1,20260230\nC,1,20260304",
            machines="machine,stage,batch_size\nF,oven,1",
            settings="setting,value\ntime_unit,hours\nstart,20260302",
        )


def test_an_order_of_size_0_is_left_out(read):
    assert read("job,size,p1", "A,0,2", "B,1,2", columns={"size": "size"}).job_ids == ("B",)


def test_large_numbers_stay_numbers_although_one_spells_a_date(read):
    assert [job.due for job in read("due,p1", "20100101,1", "5000000,1").jobs] == [20100101, 5e6]


@pytest.mark.parametrize("title", ["Slated", "Team lead due"])
def test_a_title_is_no_lead_time_for_a_few_of_its_letters(read, title):
    assert read(f"release,{title},p1", "10,15,1", columns={"due": title}).jobs[0].due == 15


@pytest.mark.parametrize("title", ["Line D", "Oven S", "Due week"])
def test_a_doubtful_unit_is_never_converted(read, title):
    with pytest.raises(InputError, match="or rename the column"):
        read(f"job,{title}", "A,4", columns={"p1": title}, time_unit="hours")


def test_a_first_word_that_may_be_a_unit_gets_a_notice(read, caplog):
    read("job,min_soak", "A,90", columns={"p1": "min_soak"}, time_unit="hours")
    assert "put that in brackets" in caplog.text


@pytest.mark.parametrize(
    ("title", "hours"), [("Time (h/piece)", 60), ("Time min/pc", 1), ("sec per piece", 1 / 60)]
)
def test_a_time_for_each_piece_grows_with_the_quantity(read_shop, title, hours):
    instance = read_shop(
        jobs="job,route,quantity\nA,r,10",
        machines="machine,stage,batch_size\nF,oven,1",
        routes=f"route,stage,{title}\nr,oven,6",
        settings="time_unit,hours",
    )
    assert instance.jobs[0].route[0].time == pytest.approx(hours)


@pytest.mark.parametrize("title", ["Resource", "Work center"])
def test_shifts_go_to_the_machine_that_their_row_names(read_shop, title):
    instance = read_shop(
        jobs="job,p1\nA,1",
        machines="machine,stage,batch_size\nF,oven,1\nG,oven,1",
        shifts=f"{title},Working days,from,to\nG,Tue,06:00,14:00",
        settings="time_unit,hours\nstart,2026-03-02 00:00",
    )
    assert [machine.shifts is None for machine in instance.stages[0].fleet] == [True, False]
    assert "Tue" in str(instance.stages[0].fleet[1].shifts)


def test_a_far_date_of_digits_does_not_make_numbers_of_the_others(read):
    with pytest.raises(InputError, match="row 4, column 'due': 20991231 is no date"):
        read(
            "due,p1",
            "20260307,1",
            "20260308,1",
            "20991231,1",
            start="2026-03-05",
            time_unit="hours",
        )
