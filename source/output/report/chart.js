// Line charts. They are drawn at their size on the screen, so that labels stay readable.

function linearTicks(low, high, count) {
  const rough = (high - low) / count, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find(factor => factor * power >= rough * 0.999);
  const first = Math.ceil(low / step - 1e-9);
  const digits = digitsFor(Math.max(Math.abs(low), Math.abs(high)), step);
  return Array.from({length: count + 2}, (_, k) => (first + k) * step)
    .filter(value => value <= high + step * 1e-9)
    .map(value => ({value, text: shown(value, digits)}));
}

function logarithmicTicks(low, high, count) {
  if (high - low < 0.9) return linearTicks(10 ** low, 10 ** high, count);
  const stride = Math.ceil((high - low) / count);
  const factors = high - low < count / 3 ? [1, 2, 5] : high - low < 2.5 ? [1, 3] : [1];
  const values = [];
  for (let power = Math.floor(low); power <= high; power += stride)
    values.push(...factors.map(factor => factor * 10 ** power));
  return values.filter(value => Math.log10(value) >= low && Math.log10(value) <= high)
    .map(value => ({value, text: shown(value, 2)}));
}

function makeAxis(values, isLogarithmic, margin, count) {
  const warp = isLogarithmic ? Math.log10 : value => value;
  let low = Infinity, high = -Infinity;
  for (const value of values.map(warp)) {
    low = Math.min(low, value);
    high = Math.max(high, value);
  }
  // Round-off on a constant is no signal.
  const isFlat = !(high - low > 1e-10 * Math.abs(high));
  const room = !isFlat ? margin * (high - low) : isLogarithmic ? 0.3 : Math.abs(high) / 10 || 1;
  low -= room;
  high += room;
  return {
    fraction: value => (warp(value) - low) / (high - low),
    ticks: (isLogarithmic ? logarithmicTicks : linearTicks)(low, high, count),
  };
}

function drawChart(width, curves, options, readout) {
  const points = curves.flatMap(curve => curve.points);
  if (!points.length) return html("p", {class: "faint"}, "No values.");
  const height = 250, top = 8, bottom = height - 38, right = width - 16;
  const vertical = makeAxis(options.yRange ?? points.map(point => point.y), options.logY, 0.05, 6);
  const left = 12 + 7 * Math.max(2, ...vertical.ticks.map(tick => tick.text.length));
  const horizontal = makeAxis(points.map(point => point.x), options.logX, options.dots ? 0.05 : 0,
    Math.max(3, Math.floor((right - left) / 60)));
  const x = value => left + (right - left) * horizontal.fraction(value);
  const y = value => bottom - (bottom - top) * vertical.fraction(value);

  const drawing = svg("svg", {width, height, role: "img", "aria-label": options.title},
    horizontal.ticks.map(({value, text}) => [
      svg("line", {class: "grid", x1: x(value), x2: x(value), y1: top, y2: bottom}),
      svg("text", {x: x(value), y: bottom + 16, "text-anchor": "middle"}, text)]),
    vertical.ticks.map(({value, text}) => [
      svg("line", {class: "grid", x1: left, x2: right, y1: y(value), y2: y(value)}),
      svg("text", {x: left - 6, y: y(value) + 4, "text-anchor": "end"}, text)]),
    svg("text", {x: (left + right) / 2, y: height - 4, "text-anchor": "middle"}, options.xLabel),
    curves.map((curve, index) => [
      svg("polyline", {
        class: "curve", stroke: colour(index), "stroke-dasharray": index >= 8 ? "2 5" : "none",
        points: curve.points.map(point => `${x(point.x)},${y(point.y)}`).join(" "),
      }),
      (options.dots || curve.points.length === 1) && curve.points.map(point =>
        svg("circle", {cx: x(point.x), cy: y(point.y), r: 3.5, fill: colour(index)}))]));

  const marker = drawing.appendChild(svg("circle", {r: 0, fill: "none", stroke: "currentColor"}));
  drawing.onpointermove = drawing.onpointerdown = event => {
    const box = drawing.getBoundingClientRect();
    const gap = point =>
      Math.hypot(box.left + x(point.x) - event.clientX, box.top + y(point.y) - event.clientY);
    const nearest = points.reduce((best, point) => gap(point) < gap(best) ? point : best);
    fill(marker, {r: 6, cx: x(nearest.x), cy: y(nearest.y)}, []);
    readout.textContent =
      `${nearest.name}: ${shown(nearest.y, 6)} at ${options.xLabel} = ${shown(nearest.x, 6)}`;
  };
  return drawing;
}

// Each of `series` is {name, x, y}. The options: title, xLabel, logX, logY, dots and yRange.
// The figure's `update` takes other series and options.
function chart(series, options) {
  const area = html("div"), readout = html("div", {class: "readout faint"});
  const fits = (value, isLogarithmic) => Number.isFinite(value) && (!isLogarithmic || value > 0);
  const draw = () => {
    if (!area.clientWidth) return;
    const curves = series.map(({name, x, y}) => ({
      points: x.map((value, k) => ({name, x: value, y: y[k]}))
        .filter(point => fits(point.x, options.logX) && fits(point.y, options.logY)),
    }));
    area.replaceChildren(drawChart(area.clientWidth, curves, options, readout));
  };
  const figure = html("figure", {class: "chart"}, html("figcaption", {}, options.title), area,
    series.some(({name}) => name !== options.title) && html("div", {class: "legend"},
      series.map(({name}, index) => html("span", {}, swatch(index, index >= 8), name))),
    readout);
  figure.update = (otherSeries, otherOptions) => {
    series = otherSeries;
    Object.assign(options, otherOptions);
    draw();
  };
  addEventListener("resize", draw);
  return figure;
}

