<?xml version="1.0" encoding="UTF-8"?>
<gama-local xmlns="http://www.gnu.org/software/gama/gama-local">
<network axes-xy="sw" angles="left-handed">

<description>A small local network</description>

<parameters sigma-apr="5" conf-pr="0.95" tol-abs="1000" angular="400"/>

<points-observations>

<point id="A" x="1000" y="2000" z="100" fix="xyz"/>
<point id="B" x="1000" y="2100" z="102" fix="xy" adj="z"/>
<point id="=Č 3" adj="xyz"/>

<obs from="A">
  <direction to="B" val="10" stdev="10"/>
  <direction to="=Č 3" val="345.5615" stdev="10"/>
  <distance to="=Č 3" val="94.342" stdev="3"/>
  <z-angle to="=Č 3" val="97.9766" stdev="15"/>
</obs>

<obs from="B">
  <direction to="A" val="0" stdev="10"/>
  <direction to="=Č 3" val="64.4379" stdev="10"/>
  <distance to="=Č 3" val="94.338" stdev="3"/>
</obs>

<height-differences>
  <dh from="A" to="B" val="2.001" stdev="2"/>
  <dh from="B" to="=Č 3" val="0.998" stdev="2"/>
</height-differences>

</points-observations>
</network>
</gama-local>
