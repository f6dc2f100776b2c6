// What each plot on the page really paints, heard from a canvas: words with their boxes, and the labels' leaders.
() => JSON.stringify([...Bokeh.index.all_views()].filter(view => view.frame && view.is_displayed).map(plot => {
  function painted(renderer) {
    const ctx = plot.canvas_view.primary.ctx, heard = {words: [], lines: []}
    let pen = [NaN, NaN], path = []
    const spies = {
      fillText(text, x, y) {
        const size = ctx.measureText(text), turn = ctx.getTransform().scale(1 / devicePixelRatio)
        const [a, b] = [[x, y - size.actualBoundingBoxAscent], [x + size.width, y + size.actualBoundingBoxDescent]]
          .map(([x, y]) => turn.transformPoint({x, y}))
        if (text.trim()) heard.words.push({text, box: [Math.min(a.x, b.x), Math.min(a.y, b.y), Math.max(a.x, b.x), Math.max(a.y, b.y)]})
      },
      beginPath() { path = [] },
      moveTo(x, y) { pen = [x, y] },
      lineTo(x, y) { path.push([...pen, x, y]) },
      stroke() { if (ctx.strokeStyle == ctx.fillStyle) heard.lines.push(...path) },
    }
    Object.assign(ctx, spies)
    ctx.save()
    renderer.paint(ctx)
    ctx.restore()
    for (const name in spies) delete ctx[name]
    return heard
  }
  const {bbox, x_scale, y_scale} = plot.frame, renderers = plot.computed_renderer_views
  const labels = renderers.find(view => view.model.tags.some(tag => tag?.lettering))
  const column = name => Array.from(labels.model.data_source.get_column(name))
  const pixels = (x, y) => {
    const [across, up] = [column(x), column(y)]
    return across.map((at, k) => [x_scale.compute(at), y_scale.compute(up[k])])
  }
  const dots = renderers.find(view => view.model.name == "points")?.glyph
  const ends = renderers.filter(view => view.glyph && view.model != plot.model.x_range.renderers?.[0])
    .flatMap(({glyph}) => [[glyph.sx, glyph.sy], [glyph.sx1, glyph.sy1]]).filter(([x, y]) => x && y)
    .flatMap(([x, y]) => Array.from(x, (at, k) => [at, y[k]])).filter(([x, y]) => isFinite(x + y))
  plot.request_repaint()  // listening spoils the picture
  return {
    size: [plot.bbox.width, plot.bbox.height],
    frame: [bbox.left, bbox.top, bbox.right, bbox.bottom],
    scales: [x_scale, y_scale].map(scale => Math.abs(scale.compute(1) - scale.compute(0))),
    drawn: [Math.min, Math.max].flatMap(end => [0, 1].map(k => ends.reduce((found, at) => end(found, at[k]), end()))),
    dots: dots ? Array.from(dots.sx, (x, k) => [x, dots.sy[k]]) : [],
    captions: renderers.filter(view => view != labels).flatMap(view => painted(view).words),
    labels: labels ? {...painted(labels), texts: column("text"), points: pixels("x", "y"), tips: pixels("tip_x", "tip_y")} : null,
  }
}))
