// The invoice's text, tables, chart and QR code, for Typst to set beside ours.
#let d = json(bytes(sys.inputs.invoice))
#let brand = rgb(d.colour)
#set page(paper: "a4", margin: 14mm)
#set text(font: "BIZ UDPGothic", size: 8.5pt, lang: "ja")
#show heading: set text(fill: brand)
#let halves(..cells) = grid(columns: (1fr, 1fr), gutter: 6mm, ..cells)
#let rows(columns, cells) = table(
  columns: columns, stroke: (bottom: 0.3pt + gray, rest: none), ..cells.flatten()
)

#halves([= #d.title 適格請求書], align(right)[請求書番号 #d.number \ 発行日 #d.issued_on])
#table(columns: (1fr, 1fr, 1.4fr), stroke: brand,
  [#d.payment.label;（税込） \ #text(20pt, strong(d.payment.amount))円],
  [お支払期限 \ #d.payment.due_on],
  [お支払方法 #strong(d.payment.method) \ #d.payment.advice])
#halves(
  [#d.recipient.postal_code \ #d.recipient.address \ #text(13pt, d.recipient.name) 様 \
   お客さま番号 #d.recipient.customer_number \ 供給地点特定番号 #d.recipient.supply_point],
  [#strong(d.issuer.name) \ 登録番号 #d.issuer.registration_number \
   #d.issuer.postal_code #d.issuer.address \ お問い合わせ #d.issuer.phone],
  [== ご請求の内訳
   #rows((1fr, auto), d.lines.map(l => (l.description, l.amount)) + ("合計", d.sums.total)
     + d.sums.bands.map(b => (b.percent + "%対象（税込）", b.total, "うち消費税額", b.tax)))],
  [== ご使用量の推移
   #box(width: 100%, height: 20mm, for (left, width, height) in d.chart.past.at(0) + d.chart.latest.at(0) {
     place(bottom, dx: left * 100%, rect(width: width * 100%, height: height * 100%, fill: brand))
   })
   #text(6pt, grid(columns: (1fr,) * d.chart.months.len(), row-gutter: 1mm, align: center,
     ..d.chart.usage, ..d.chart.months, ..d.chart.years))])
#for p in d.periods [
  == #p.month;検針分の計算
  ご使用期間 #p.start;～#p.end;（#p.days;日間） #p.plan
  #grid(columns: (1fr, 2fr), gutter: 6mm, rows((1fr, auto), p.metering + p.rate_parts),
    rows((auto, 1fr, auto), p.steps.map(s => (s.label, s.formula, s.result))))
  #p.note
]
#v(1fr)
#grid(columns: (1fr, 16mm),
  [#if d.next_rate != none [翌月（#d.next_rate.month;月検針分）の単位料金は、ご使用量が同じ場合 #d.next_rate.rate;円/㎥です。]
   金額は「税抜」とあるものを除き税込です。消費税額は、請求書ごとに税率別の合計から1回計算しています。 \
   ご使用量の確認や各種お手続きは、マイページ（右のコード） #d.portal_url \
   ガスくさいと感じたら、火を使わず窓を開け、すぐにご連絡ください。*ガス漏れ専用 #d.issuer.emergency_phone*],
  image(bytes(d.portal_code.replace("<svg", "<svg xmlns='http://www.w3.org/2000/svg'")), width: 100%))
