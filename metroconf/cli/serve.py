"""``metroconf serve``."""

import click

from metroconf.cli.output import say


@click.command("serve")
@click.option("--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="[default: any free one]")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def serve_command(port: int, no_browser: bool) -> None:
    """Open a local page: drop a spreadsheet on it, and get the report.

    Nothing leaves this computer. Stop it with Ctrl-C.
    """
    import threading
    import webbrowser

    from metroconf.web.server import serve

    def announce(address: str) -> None:
        click.echo(address)
        say("The page is at that address. Keep this window open; Ctrl-C stops it.")
        if not no_browser:
            # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    serve(port, announce)
