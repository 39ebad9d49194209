"""A command's help, with its flags grouped by purpose."""

import click

#: A flag that is not named here comes last.
_PURPOSES = {
    "The job": "--kind --input --model --responses --at --inverse --config",
    "The simulation": "--scenario --draws --scheduler",
    "Methods": "--method --set --headline --level --doe-k --leave-one-out --seed --jobs",
    "Labs": "--exclude --exclude-from --correlation --covariance",
    "Files to write": "--report --participant-reports --sheet-format --workbook --figures --figure-format --archive",
    "What the report says": "--title --about --blind",
    "What is printed": "--format --table --details --to-check",
    "Where the table is": "--sheet --sheet-as --range --skip --header --study --analysis",
    "What the columns hold": "--column --cell --labs --replicates --unit --k --plus-minus --asymmetric --pool",
    "How the cells are written": "--decimal --delimiter --encoding --date-order --missing --not-missing --censored",
}


class GroupedHelp(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        lines = {
            own: line
            for own in self.get_params(ctx)
            if isinstance(own, click.Option) and (line := own.get_help_record(ctx))
        }
        by_flag = {flag: own for own in lines for flag in own.opts}
        groups = {
            purpose: [lines.pop(by_flag[flag]) for flag in flags.split() if flag in by_flag]
            for purpose, flags in _PURPOSES.items()
        }
        for purpose, own in (groups | {"Other": list(lines.values())}).items():
            if own:
                with formatter.section(purpose):
                    formatter.write_dl(own)
