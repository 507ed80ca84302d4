"""A call for papers as CSV files, with something to correct in each."""

import io

import xlwt

SLOTS = "id,start,end,step\nmon,2027-03-01 09:00,13:00,30\ntue,2027-03-02 09:00,13:00,30\n"
ROOMS = "id,capacity\nOak,80\n"
TALKS = """Talk title,Speaker name,Type,Status,Email,Dietary needs
Ferns,Ada Lind (Moor Institute),Talk,Accepted,ada@moor.example,no shellfish
Moss,Ada Lind,Workshop,Accepted,lind@moor.example,
Kelp,Bo Ek,Talk,Waitlisted,bo@moor.example,
Reeds,Cy Roe,Talk,Accepted,cy@moor.example,
"""
PRIVATE = ("moor.example", "shellfish")
EVENT = {"slots.csv": SLOTS, "rooms.csv": ROOMS, "talks.csv": TALKS}


def doodle(*rows):
    """A poll about Monday's and Tuesday's first two hours, as an .xls file."""
    heading = [["Poll"], ["", "March 2027"], ["", "Mon 1", "Tue 2"], ["", *["9:00 AM – 11:00 AM"] * 2]]
    sheet = (book := xlwt.Workbook()).add_sheet("Poll")
    for number, cells in enumerate([*heading, *rows]):
        for position, cell in enumerate(cells):
            if cell:
                sheet.write(number, position, cell)
    book.save(file := io.BytesIO())
    return file.getvalue()


def saved(folder, files):
    for name, content in files.items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return [folder / name for name in files]
