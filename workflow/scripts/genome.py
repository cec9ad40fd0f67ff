"""From a source to windows, and from their fits to tracks. Each job imports only its own step."""

from gemfold.runner.job import logged

inputs, output, params = snakemake.input, snakemake.output, snakemake.params
made = next(iter(inputs.get("made") or ()), None)

with logged(snakemake.log[0]) as step:
    match step:
        case "list_windows":
            from gemfold.runner.windows import list_windows

            list_windows(**params.tiling, origin=params.origin, made=made, output=output[0])
        case "fit_window":
            from gemfold.runner.resources import windows_to_fit
            from gemfold.runner.windows import fit_window

            window = windows_to_fit(inputs.listing)[snakemake.wildcards.tile]
            fit_window(window, **params.fitting, origin=params.origin, made=made, output=output[0])
        case "join_windows":
            from gemfold.runner.windows import join_windows

            tracks = {"compaction": output.compaction, "visibility": output.visibility}
            join_windows(params.row, inputs.listing, tracks, output[:2], output.outcome)
        case "windows_table":
            from gemfold.runner.windows import write_windows_table

            write_windows_table(inputs, output[0])
        case other:
            raise NotImplementedError(f"The rule {other} has no step in this script.")
