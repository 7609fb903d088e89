// The sections of a study.

// Parameters that set the cost of a run: a curve runs along them.
const RESOLUTION = /^(Time\/(Steps?|Tolerance)|Mesh\/(Cells|Refinements)|Element\/Degree|(.*\/)?Levels?)$/i;

function numberIn(text) {
  const [above, below = "1", rest] = text.split("/");
  return text === "" || rest !== undefined ? NaN : Number(above) / Number(below);
}

// The swept parameter that is worth an axis of its own: the number with the most values.
function abscissaOf(runs) {
  const values = new Map();
  for (const [path, text] of runs.flatMap(run => run.parameters))
    values.set(path, (values.get(path) ?? new Set()).add(numberIn(text)));
  return [...values].filter(([, set]) => set.size > 1 && !set.has(NaN))
    .sort((a, b) => b[1].size - a[1].size)[0]?.[0];
}

function curvesOf(runs, runsAlong) {
  const curves = new Map();
  for (const run of runs) {
    const name = run.parameters.filter(([path]) => !runsAlong(path)).map(([path, text]) =>
      Number.isNaN(numberIn(text)) ? text : `${path.split("/").pop()} ${text}`).join(", ");
    curves.set(name, [...curves.get(name) ?? [], run]);
  }
  return [...curves];
}

function studyPlots({runs, summary, measures, refines}) {
  runs.forEach((run, k) => Object.assign(run, {summary: summary.runs[k]}));
  const abscissa = refines ? undefined : abscissaOf(runs);
  const curves = curvesOf(runs, path => refines ? RESOLUTION.test(path) : path === abscissa);
  const swept = run => numberIn(run.parameters.find(([path]) => path === abscissa)?.[1] ?? "");
  const varies = quantity => new Set(runs.map(quantity).filter(Number.isFinite)).size > 1;

  return measures.flatMap((measure, column) => {
    const isError = /(error|difference)$/.test(measure);
    if (!runs.some(run => Number.isFinite(run.measures[column]))) return [];
    const plot = (xLabel, quantity, logX) => varies(quantity) && chart(
      curves.map(([name, members]) => {
        const sorted = abscissa ? [...members].sort((a, b) => swept(a) - swept(b)) : members;
        return {name: name || measure, x: sorted.map(quantity),
          y: sorted.map(run => run.measures[column])};
      }), {title: `${measure} against ${xLabel}`, xLabel, logX, logY: isError, dots: true});
    const values = runs.map(swept).filter(Number.isFinite), least = Math.min(...values);
    return [
      abscissa && !(isError && /^Time\/Steps?$/i.test(abscissa)) &&
        plot(abscissa, swept, least > 0 && Math.max(...values) > 15 * least),
      (isError || refines) && plot("step", run => run.step, true),
      (isError || refines) && plot("unknowns", run => run.summary.max_dofs, true),
      isError && plot("seconds", run => run.seconds, true)];
  });
}

function studySections(data) {
  const [headings, ...rows] = data.table;
  const link = (run, k) =>
    data.summary.runs[k].steps ? html("a", {href: `${run.folder}/report.html`}, k + 1) : k + 1;
  const plots = studyPlots(data);
  return [
    plots.some(Boolean) && section("Plots", panels(plots)),
    section("Runs",
      table(["Run", ...headings], rows.map((row, k) => [link(data.runs[k], k), ...row]),
        "wide numbers"),
      html("p", {class: "faint"}, "Seconds are without the time for output."),
      data.notes.map(note => html("p", {class: "failed"}, note)))];
}

