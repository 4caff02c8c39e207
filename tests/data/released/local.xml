<?xml version="1.0" encoding="UTF-8"?>
<gama-local-adjustment xmlns="http://www.gnu.org/software/gama/gama-local-adjustment">

<description>A small local network</description>

<network-general-parameters
   gama-local-version="0.1.0"
   gama-local-algorithm="envelope"
   gama-local-compiler="gama3"
   axes-xy="sw"
   angles="left-handed"
/>

<network-processing-summary>

<coordinates-summary>
   <coordinates-summary-adjusted><count-xyz>1</count-xyz> <count-xy>0</count-xy> <count-z>1</count-z></coordinates-summary-adjusted>
   <coordinates-summary-constrained><count-xyz>0</count-xyz> <count-xy>0</count-xy> <count-z>0</count-z></coordinates-summary-constrained>
   <coordinates-summary-fixed><count-xyz>1</count-xyz> <count-xy>1</count-xy> <count-z>0</count-z></coordinates-summary-fixed>
</coordinates-summary>

<observations-summary>
   <distances>2</distances>
   <directions>4</directions>
   <angles>0</angles>
   <xyz-coords>0</xyz-coords>
   <h-diffs>2</h-diffs>
   <z-angles>1</z-angles>
   <s-dists>0</s-dists>
   <vectors>0</vectors>
   <azimuths>0</azimuths>
</observations-summary>

<project-equations>
   <equations>9</equations>
   <unknowns>6</unknowns>
   <degrees-of-freedom>3</degrees-of-freedom>
   <defect>0</defect>
   <sum-of-squares>2.6242499e+01</sum-of-squares>
   <linearization-iterations>1</linearization-iterations>
   <connected-network/>
</project-equations>

<standard-deviation>
   <apriori>5.0000000e+00</apriori>
   <aposteriori>2.9576173e+00</aposteriori>
   <used>aposteriori</used>
   <probability>0.950</probability>
   <ratio>0.592</ratio>
   <lower>0.268</lower>
   <upper>1.765</upper>
   <passed/>
   <confidence-scale>3.1824463e+00</confidence-scale>
</standard-deviation>

</network-processing-summary>

<coordinates>

<fixed>
   <point> <id>A</id> <x>1000.000000</x> <y>2000.000000</y> <z>100.000000</z> </point>
   <point> <id>B</id> <x>1000.000000</x> <y>2100.000000</y> </point>
</fixed>

<approximate>
   <point> <id>=Č 3</id> <x>1079.999953</x> <y>2050.000683</y> <z>102.998000</z> </point>
   <point> <id>B</id> <z>102.000000</z> </point>
</approximate>

<!-- capital X, Y and Z are constrained coordinates -->
<adjusted>
   <point> <id>=Č 3</id> <x>1079.9997932225</x> <y>2050.0001623282</y> <z>102.9992816519</z> </point>
   <point> <id>B</id> <z>102.0011408260</z> </point>
</adjusted>

<std-error-ellipses>
   <ellipse> <id>=Č 3</id> <major>1.1026759805e+00</major> <minor>9.4730932464e-01</minor> <alpha>3.1412470256e+00</alpha> </ellipse>
</std-error-ellipses>

<orientation-shifts>
   <orientation> <id>A</id> <approx>90.000222</approx> <adj>90.000102</adj> </orientation>
   <orientation> <id>B</id> <approx>300.000469</approx> <adj>300.000291</adj> </orientation>
</orientation-shifts>

<!-- the upper band, row by row, of the adjusted coordinates and orientations -->
<cov-mat>
<dim>6</dim> <band>5</band>
<flt>1.2158943e+00</flt>
<flt>-1.1008227e-04</flt>
<flt>2.0247732e-02</flt>
<flt>1.0123866e-02</flt>
<flt>-2.1746586e+00</flt>
<flt>2.1740224e+00</flt>
<flt>8.9739499e-01</flt>
<flt>9.3386927e-03</flt>
<flt>4.6693463e-03</flt>
<flt>2.5678328e+00</flt>
<flt>2.5674485e+00</flt>
<flt>1.0705263e+00</flt>
<flt>5.3526316e-01</flt>
<flt>-9.4883846e-03</flt>
<flt>6.2928310e-02</flt>
<flt>9.6743156e-01</flt>
<flt>-4.7441923e-03</flt>
<flt>3.1464155e-02</flt>
<flt>2.8730980e+01</flt>
<flt>3.4582780e+00</flt>
<flt>2.8728758e+01</flt>
</cov-mat>

<!-- the number of the unknown in each row -->
<original-index>
<ind>2</ind>
<ind>3</ind>
<ind>4</ind>
<ind>6</ind>
<ind>1</ind>
<ind>5</ind>
</original-index>

</coordinates>

<observations>

<direction> <from>A</from> <to>B</to>
   <obs>10.0000000000</obs> <adj>9.9998981283</adj> <stdev>5.3601287230</stdev>
   <qrr>0.716</qrr> <f>9.384</f> <std-residual>0.407</std-residual>
   <err-obs>-5.695</err-obs> <err-adj>-4.676</err-adj>
   </direction>
<direction> <from>A</from> <to>=Č 3</to>
   <obs>345.5615000000</obs> <adj>345.5616018717</adj> <stdev>5.3601287230</stdev>
   <qrr>0.716</qrr> <f>9.384</f> <std-residual>0.407</std-residual>
   <err-obs>5.695</err-obs> <err-adj>4.676</err-adj>
   </direction>
<distance> <from>A</from> <to>=Č 3</to>
   <obs>94.3420000000</obs> <adj>94.3397220077</adj> <stdev>1.0612862420</stdev>
   <qrr>0.231</qrr> <f>40.195</f> <std-residual>1.602</std-residual>
   <err-obs>-3.546</err-obs> <err-adj>-1.268</err-adj>
   </distance>
<zenith-angle> <from>A</from> <to>=Č 3</to>
   <obs>97.9766000000</obs> <adj>97.9767175056</adj> <stdev>6.9741468501</stdev>
   <qrr>3.440</qrr> <f>21.399</f> <std-residual>0.214</std-residual>
   <err-obs>3.075</err-obs> <err-adj>1.899</err-adj>
   </zenith-angle>
<direction> <from>B</from> <to>A</to>
   <obs>0.0000000000</obs> <adj>399.9997089805</adj> <stdev>5.3599214925</stdev>
   <qrr>0.716</qrr> <f>9.388</f> <std-residual>1.163</std-residual>
   <err-obs>-16.263</err-obs> <err-adj>-13.353</err-adj>
   </direction>
<direction> <from>B</from> <to>=Č 3</to>
   <obs>64.4379000000</obs> <adj>64.4381910195</adj> <stdev>5.3599214925</stdev>
   <qrr>0.716</qrr> <f>9.388</f> <std-residual>1.163</std-residual>
   <err-obs>16.263</err-obs> <err-adj>13.353</err-adj>
   </direction>
<distance> <from>B</from> <to>=Č 3</to>
   <obs>94.3380000000</obs> <adj>94.3395499398</adj> <stdev>1.0613798679</stdev>
   <qrr>0.231</qrr> <f>40.189</f> <std-residual>1.090</std-residual>
   <err-obs>2.413</err-obs> <err-adj>0.863</err-adj>
   </distance>
<height-diff> <from>A</from> <to>B</to>
   <obs>2.0010000000</obs> <adj>2.0011408260</adj> <stdev>0.9835809901</stdev>
   <qrr>0.049</qrr> <f>16.860</f> <std-residual>0.214</std-residual>
   <err-obs>0.456</err-obs> <err-adj>0.315</err-adj>
   </height-diff>
<height-diff> <from>B</from> <to>=Č 3</to>
   <obs>0.9980000000</obs> <adj>0.9981408260</adj> <stdev>0.9835809901</stdev>
   <qrr>0.049</qrr> <f>16.860</f> <std-residual>0.214</std-residual>
   <err-obs>0.456</err-obs> <err-adj>0.315</err-adj>
   </height-diff>

</observations>

</gama-local-adjustment>
