<?xml version="1.0" encoding="UTF-8"?>
<gnu-gama-data xmlns="http://www.gnu.org/software/gama/gnu-gama-data">

<text>A simulated GNSS network: two known marks, four new ones and eleven vectors.</text>

<g3-model>

<constants>
  <apriori-standard-deviation>1</apriori-standard-deviation>
  <confidence-level>0.95</confidence-level>
  <tol-abs>1000</tol-abs>
  <angular-units-degrees/>
  <ellipsoid><id>grs80</id></ellipsoid>
</constants>

<fixed><n/><e/><u/></fixed>
<point><id>A</id><x>4002679.6494</x><y>1189683.8861</y><z>4805459.7791</z></point>
<point><id>B</id><x>3996773.0582</x><y>1196823.8757</y><z>4808688.5993</z></point>

<free><n/><e/><u/></free>
<point><id>C</id></point>
<point><id>D</id></point>
<point><id>E</id></point>
<point><id>F</id></point>

<obs>
  <vector><from>A</from><to>C</to><dx>-4762.815</dx><dy>756.6202</dy><dz>3795.2786</dz></vector>
  <cov-mat><dim>3</dim><band>2</band><flt>47.7</flt><flt>10</flt><flt>33.4</flt><flt>17.3</flt><flt>10</flt><flt>61</flt></cov-mat>
</obs>
<obs>
  <vector><from>A</from><to>D</to><dx>-2768.057</dx><dy>3942.7043</dy><dz>1243.0355</dz></vector>
  <cov-mat><dim>3</dim><band>2</band><flt>41.9</flt><flt>9.6</flt><flt>31.9</flt><flt>12.7</flt><flt>9.5</flt><flt>54.7</flt></cov-mat>
</obs>
<obs>
  <vector><from>A</from><to>E</to><dx>-150.9033</dx><dy>6740.0437</dy><dz>-1647.6176</dz></vector>
  <cov-mat><dim>3</dim><band>2</band><flt>50.6</flt><flt>10.6</flt><flt>27.1</flt><flt>18.2</flt><flt>8.1</flt><flt>62.2</flt></cov-mat>
</obs>
<obs>
  <vector><from>B</from><to>C</to><dx>1143.7679</dx><dy>-6383.3685</dy><dz>566.4521</dz></vector>
  <cov-mat><dim>3</dim><band>2</band><flt>60.5</flt><flt>13.4</flt><flt>39.5</flt><flt>19.6</flt><flt>11.8</flt><flt>76.8</flt></cov-mat>
</obs>
<obs>
  <vector><from>B</from><to>D</to><dx>3138.5392</dx><dy>-3197.2942</dy><dz>-1985.781</dz></vector>
  <cov-mat><dim>3</dim><band>2</band><flt>34.7</flt><flt>6.8</flt><flt>20.9</flt><flt>13.8</flt><flt>6.2</flt><flt>43.2</flt></cov-mat>
</obs>
<obs>
  <vector><from>B</from><to>F</to><dx>2448.6457</dx><dy>2475.1897</dy><dz>-2774.4305</dz></vector>
  <cov-mat><dim>3</dim><band>2</band><flt>30.5</flt><flt>6.3</flt><flt>17</flt><flt>11.3</flt><flt>5.1</flt><flt>37.7</flt></cov-mat>
</obs>
<obs>
  <vector><from>C</from><to>D</to><dx>1994.7613</dx><dy>3186.0798</dy><dz>-2552.2422</dz></vector>
  <cov-mat><dim>3</dim><band>2</band><flt>40.1</flt><flt>9.2</flt><flt>26.6</flt><flt>12.1</flt><flt>7.9</flt><flt>51.1</flt></cov-mat>
</obs>
<obs>
  <vector><from>D</from><to>E</to><dx>2617.133</dx><dy>2797.3306</dy><dz>-2890.6669</dz></vector>
  <cov-mat><dim>3</dim><band>2</band><flt>41.1</flt><flt>9</flt><flt>29.3</flt><flt>13.6</flt><flt>8.7</flt><flt>52.9</flt></cov-mat>
</obs>
<obs>
  <vector><from>D</from><to>F</to><dx>-689.8972</dx><dy>5672.4782</dy><dz>-788.6479</dz></vector>
  <cov-mat><dim>3</dim><band>2</band><flt>43.1</flt><flt>8</flt><flt>28.9</flt><flt>18.6</flt><flt>8.6</flt><flt>54.5</flt></cov-mat>
</obs>
<obs>
  <vector><from>E</from><to>F</to><dx>-3307.0373</dx><dy>2875.1314</dy><dz>2102.0113</dz></vector>
  <cov-mat><dim>3</dim><band>2</band><flt>37.1</flt><flt>7.6</flt><flt>19.9</flt><flt>13.9</flt><flt>5.9</flt><flt>45.6</flt></cov-mat>
</obs>
<obs>
  <vector><from>E</from><to>B</to><dx>-5755.6847</dx><dy>399.9515</dy><dz>4876.4331</dz></vector>
  <cov-mat><dim>3</dim><band>2</band><flt>57.8</flt><flt>11.1</flt><flt>40.2</flt><flt>24.1</flt><flt>12</flt><flt>73.6</flt></cov-mat>
</obs>

</g3-model>
</gnu-gama-data>
