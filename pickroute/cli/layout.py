"""`pickroute layout`: compare the mean travel times for different numbers of aisles and cross aisles."""

import argparse

from pickroute.cli.options import numbers
from pickroute.cli.output import note, print_json, print_table, progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--total-length", type=float, default=450.0, metavar="METRES", help="of all aisles together (default: 450)"
    )
    parser.add_argument("--picks", type=int, default=30, metavar="N", help="per pick list (default: 30)")
    parser.add_argument("--aisles", type=numbers, default="1-50", help="the numbers to try (default: 1-50)")
    parser.add_argument(
        "--cross-aisles", type=numbers, default="2,3", help="the same, front and rear included (default: 2,3)"
    )
    parser.add_argument("--aisle-spacing", type=float, default=2.5, metavar="METRES", help="(default: 2.5)")
    parser.add_argument("--cross-aisle-width", type=float, default=2.5, metavar="METRES", help="(default: 2.5)")
    parser.add_argument("--speed", type=float, default=0.6, help="in metres per second (default: 0.6)")
    parser.add_argument("--policy", default="optimal", help="(default: optimal)")
    parser.add_argument("--samples", type=int, default=2000, metavar="N", help="pick lists per layout (default: 2000)")
    parser.add_argument("--seed", type=int, default=0, help="(default: 0)")
    parser.add_argument("--plot", metavar="FILE", help="draw the curves: .png, .svg or .pdf")


def run(args: argparse.Namespace) -> int:
    from pickroute.formats.tables.summaries import counted, shown
    from pickroute.studies.layouts import study_layouts

    if args.plot:
        from pickroute.plots.saving import check_picture_path

        check_picture_path(args.plot)
    options = ("aisles", "cross_aisles", "aisle_spacing", "cross_aisle_width", "speed", "policy", "samples", "seed")
    with progress("Layouts") as update:
        study = study_layouts(
            args.total_length, args.picks, progress=update, **{name: getattr(args, name) for name in options}
        )
    if args.plot:
        study.plot(args.plot)
        note(f"Wrote {args.plot}")
    best = study.best
    if args.json:
        print_json({"best": best, "layouts": study.layouts.to_dicts()})
        return 0
    rows = [
        [
            str(key[0]),
            f"{layouts['aisle_length'][0]:.1f}",
            *(shown(mean, 1, margin) for mean, margin in layouts.select("travel_time", "ci95").iter_rows()),
        ]
        for key, layouts in study.layouts.group_by("aisles", maintain_order=True)
    ]
    header = ["aisles", "aisle length", *(f"cross aisles: {count}" for count in sorted(set(args.cross_aisles)))]
    print_table(header, rows, f"Mean travel time in seconds for {args.picks} picks, with its 95% confidence interval")
    print(
        f"\nBest: {counted(best['aisles'], 'aisle')} of {best['aisle_length']:.1f} m "
        f"with {counted(best['cross_aisles'], 'cross aisle')}, "
        f"at {shown(best['travel_time'], 1, best['ci95'])} s."
    )
    return 0
