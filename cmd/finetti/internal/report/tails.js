"use strict";

// The observed and the fitted tails of each column. This goes before page.js, in one script.

// The chance of a claim above x falls from the fit's share. The curve ends at a hundredth of the
// least observed share, since claims larger than any in the file are the reason for a fit.
function fittedCurve({ above, share, shape, scale }, leastShare) {
  const points = 80;
  const lastHazard = Math.log(100 * share / leastShare);
  return Array.from({ length: points + 1 }, (_, i) => {
    const hazard = lastHazard * i / points;
    const excess = shape === 0 ? hazard : Math.expm1(shape * hazard) / shape;
    return [above + scale * excess, share * Math.exp(-hazard)];
  }).filter(([x]) => x > 0);
}

function drawTails() {
  const tails = data.tails ?? [];
  element("tails").hidden = tails.length === 0;
  const short = (x) => String(Number(x.toPrecision(3)));
  tails.forEach(({ file, column, observed, fits }, i) => {
    make("p", element("tail-charts"), { textContent: `${file}, column ${column}` });
    make("div", element("tail-charts"), { id: `tail-${i}`, className: "chart" });
    const curves = fits.map((fit) => ({
      name: `above ${fit.above}, shape ${short(fit.shape)}${fit.shape_given ? " (given)" : ""}`,
      type: "line",
      data: fittedCurve(fit, observed[0][1]),
      showSymbol: false,
      lineStyle: { type: fit.shape_given ? "dashed" : "solid" },
    }));
    chart(`tail-${i}`).setOption({
      animation: false,
      color: ["#1d2733", "#c2452d", "#2b6cb0", "#2c8a57", "#8b3fb0", "#b7791f"],
      legend: { top: 0, type: "scroll" },
      grid: { left: 90, right: 30, top: 48, bottom: 50 },
      tooltip: tooltip(({ data: [x, share] }) => `${short(share)} of the claims reach ${x}`),
      xAxis: { type: "log", name: "claim size", nameLocation: "middle", nameGap: 28 },
      yAxis: { type: "log", name: "share of claims that reach it", nameLocation: "middle", nameGap: 70, max: 1 },
      series: [{ name: "observed", type: "scatter", data: observed, symbolSize: 5, z: 5 }, ...curves],
    });
  });
}
