// Puts the page together.

function heading(summary, isStudy) {
  const facts = [
    summary.scheme, isStudy && counted(summary.runs?.length ?? 0, "run"),
    summary.cells && `${counted(summary.cells, "cell")} in ${summary.dimension}D`,
    summary.dofs && counted(summary.dofs, "unknown"),
    summary.steps && !isTimeless(summary) &&
      `${counted(summary.steps, "step")} to t = ${shown(summary.time, 6)}`,
    summary.ranks > 1 && counted(summary.ranks, "rank"), `${shown(summary.wall_seconds, 3)} s`];
  return [
    html("p", {}, html("strong", {class: summary.status}, summary.status),
      facts.filter(Boolean).map(fact => ` · ${fact.replaceAll(" ", "\u00a0")}`)),
    summary.scheme_reason &&
      html("p", {class: "faint"}, `${summary.scheme} was chosen since ${summary.scheme_reason}.`),
    summary.message && html("p", {class: `notice ${summary.status}`}, summary.message),
    (summary.warnings ?? []).map(warning => html("p", {class: "notice warning"}, warning))];
}

async function showPage() {
  const [data, pictures] =
    ["data", "pictures"].map(id => JSON.parse(document.getElementById(id).textContent));
  const isStudy = "runs" in data;
  const sections = isStudy ? studySections(data) : await runSections(data, pictures);
  fill(document.querySelector("main"), {}, [
    heading(data.summary, isStudy), sections,
    html("details", {}, html("summary", {}, "All parameters"), html("pre", {}, data.parameters)),
    html("p", {class: "faint"}, `fracstep ${data.summary.version}`)]);
  dispatchEvent(new Event("resize")); // charts now know their width
  document.body.classList.add("ready");
}

showPage();
