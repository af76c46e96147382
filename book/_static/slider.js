// Draws each <div class="slider">. Plotly is large, so only a page with a slider loads it.
(() => {
  const plotly = new URL("plotly.min.js", document.currentScript.src);
  document.addEventListener("DOMContentLoaded", () => {
    const sliders = document.querySelectorAll("div.slider");
    if (sliders.length === 0) return;
    const script = document.createElement("script");
    script.src = plotly;
    script.onload = () => {
      for (const div of sliders) {
        const { data, layout } = JSON.parse(div.dataset.plot);
        Plotly.newPlot(div, data, layout, { responsive: true, displayModeBar: false });
      }
    };
    document.head.append(script);
  });
})();
