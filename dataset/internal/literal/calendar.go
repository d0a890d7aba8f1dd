package literal

import "strings"

// monthNames has a line for each language, or for another form of its months. Where two
// languages share an abbreviation, the earlier one has it.
const monthNames = `january february march april may june july august september october november december
januar februar märz april mai juni juli august september oktober november dezember
jänner feber mrz april mai juni juli august september oktober november dezember
janvier février mars avril mai juin juillet août septembre octobre novembre décembre
janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre
enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre
janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro
gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre
januari februari maart april mei juni juli augustus september oktober november december
januari februari mrt april maj juni juli augusti september oktober november desember
januari februari maret april mei juni juli agustus september oktober november desember
ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık
stycznia lutego marca kwietnia maja czerwca lipca sierpnia września października listopada grudnia
styczeń luty marzec kwiecień maj czerwiec lipiec sierpień wrzesień październik listopad grudzień
января февраля марта апреля мая июня июля августа сентября октября ноября декабря
январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь
січня лютого березня квітня травня червня липня серпня вересня жовтня листопада грудня
يناير فبراير مارس أبريل مايو يونيو يوليو أغسطس سبتمبر أكتوبر نوفمبر ديسمبر
जनवरी फ़रवरी मार्च अप्रैल मई जून जुलाई अगस्त सितंबर अक्टूबर नवंबर दिसंबर`

// months gives the number of a month from its name, or from three letters of it or more.
var months = func() map[string]int {
	const shortest = 3
	numbers := map[string]int{}
	for line := range strings.Lines(monthNames) {
		for k, name := range strings.Fields(line) {
			letters := []rune(name)
			for n := min(shortest, len(letters)); n <= len(letters); n++ {
				if start := string(letters[:n]); numbers[start] == 0 {
					numbers[start] = k + 1
				}
			}
		}
	}
	delete(numbers, "jui") // juin or juillet
	return numbers
}()

// fillers are the words of a date that add nothing: weekdays, ordinal endings, and the
// like of "of" and "at".
var fillers = wordSet(`t st nd rd th er º of at the de del à um om a las às г года року r uhr h
	mon tue tues wed thu thur thurs fri sat sun monday tuesday wednesday thursday friday saturday sunday
	mo di mi do fr sa so montag dienstag mittwoch donnerstag freitag samstag sonntag
	lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes miércoles jueves viernes sábado domingo
	lunedì martedì mercoledì giovedì venerdì sabato domenica segunda terça quarta quinta sexta feira
	年 月 日 号 년 월 일 分 秒 분 초`)

// halfDays gives the hours to add to those of a clock of twelve.
var halfDays = map[string]int{"am": 0, "pm": 12, "上午": 0, "下午": 12, "午前": 0, "午後": 12, "오전": 0, "오후": 12}

// zones gives the hours by which a time zone is ahead of UTC. CST is that of America.
var zones = map[string]float64{
	"z": 0, "utc": 0, "gmt": 0, "ut": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "msk": 3,
	"ist": 5.5, "sgt": 8, "hkt": 8, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13,
	"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
}

// isWeekday reports whether word names one in Chinese, Japanese or Korean.
func isWeekday(word string) bool {
	return len(word) <= len("日星期日") && (strings.Contains(word, "星期") || strings.Contains(word, "周") || strings.HasSuffix(word, "曜日") || strings.HasSuffix(word, "요일"))
}
