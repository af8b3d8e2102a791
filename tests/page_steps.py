"""What several tests do on the web page, and small files to do it with."""

import base64
import datetime as dt

_DROP = """([name, content]) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([Uint8Array.from(atob(content), (c) => c.charCodeAt(0))], name));
    return transfer;
}"""


def drop_on(element, name, content):
    content = content.encode() if isinstance(content, str) else content
    transfer = element.page.evaluate_handle(_DROP, [name, base64.b64encode(content).decode()])
    element.dispatch_event("drop", {"dataTransfer": transfer})


def press(view, name):
    view.get_by_role("button", name=name, exact=True).click()


def days(count):
    return [dt.date(2021, 3, 1) + dt.timedelta(day) for day in range(count)]


def regions(*names):
    rows = (
        f"{day},{name},{10 * k + n % 4}\n"
        for k, name in enumerate(names, 1)
        for n, day in enumerate(days(28))
    )
    return "date,region,new_cases\n" + "".join(rows)
